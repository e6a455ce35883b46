"""Other tools' network files, as vertices and links with travel times."""
