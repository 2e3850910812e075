"""How a log was kept: its span, its units' absences, and rows that are late, repeated or scheduled."""
