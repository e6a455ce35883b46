"""The release, for every layer that records it."""

VERSION = "0.3.0"
