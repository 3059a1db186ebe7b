package charset

func likeliest([]byte) string { return "windows-1252" }
