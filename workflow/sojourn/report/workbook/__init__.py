"""report.xlsx: `sheets` chooses what it holds, `meanings` says what each column is, and `writing` makes the file."""
