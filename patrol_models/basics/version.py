"""The release, for every layer that records it."""

VERSION = "0.1.0"
