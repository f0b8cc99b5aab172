package wire

// MaxProblems is how many of an import's bad rows its result describes. The rest are only counted.
const MaxProblems = 100
