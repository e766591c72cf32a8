"""Building the add-in and the self-contained workbooks, on any system and without Excel."""
