"""What is written for people: result files, tables, pages and the workbook."""
