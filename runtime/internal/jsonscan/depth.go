// Package jsonscan measures JSON text without decoding it.
package jsonscan

// MaxDepth is the deepest nesting accepted in a request or a list.
const MaxDepth = 64

// Depth returns the deepest nesting of arrays and objects in data, which need not be valid JSON.
func Depth(data []byte) int {
	depth, deepest, inString := 0, 0, false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			inString = !inString
		case inString:
			if c == '\\' {
				i++
			}
		case c == '[' || c == '{':
			depth++
			deepest = max(deepest, depth)
		case c == ']' || c == '}':
			depth--
		}
	}
	return deepest
}
