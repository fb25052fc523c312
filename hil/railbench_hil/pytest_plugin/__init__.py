"""The pytest plugin. Every pytest run imports it, so it loads the bench only when a test asks."""
