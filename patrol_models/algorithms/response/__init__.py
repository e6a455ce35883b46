"""The game from given posts: the master, column generation, and the stages after it."""
