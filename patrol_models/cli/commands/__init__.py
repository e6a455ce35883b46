"""One module a command. Import the library inside the function, so that `--help` stays quick."""
