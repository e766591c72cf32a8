"""A trade's periods, notionals and exercise dates."""
