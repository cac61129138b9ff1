"""What the searches are made of: charts, local solvers, the driver of many starts, and the judging of rivals."""
