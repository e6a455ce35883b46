"""The game itself: instances, travel times, results and their verification. No solver, no file."""
