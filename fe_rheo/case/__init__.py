"""From a case file to checked objects."""
