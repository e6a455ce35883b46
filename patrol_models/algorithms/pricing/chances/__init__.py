"""Pricing under a spread, where a stop collects its prize with a chance that falls as time goes on."""
