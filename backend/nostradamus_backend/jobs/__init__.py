"""Jobs: their records, their states and the queue."""
