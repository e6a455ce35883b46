"""One file for each public question: check the input, call the algorithms, make the result."""
