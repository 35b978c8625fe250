"""What happened, beside what was expected: live accuracy and anomalies."""
