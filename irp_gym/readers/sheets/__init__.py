"""Tables as people save them: CSV, TSV and xlsx, with their many spellings of numbers and dates."""
