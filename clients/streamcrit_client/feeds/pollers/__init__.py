"""A module for each system that must be asked, watched or listened to."""
