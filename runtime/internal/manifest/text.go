package manifest

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

var lineEndings = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// decodeText returns a file as UTF-8 with Unix line endings. PowerShell's > writes UTF-16, for one.
// A code page is not guessed at, since a wrong guess would change a name.
func decodeText(file []byte) (string, error) {
	decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), file)
	if err != nil {
		return "", fmt.Errorf("decode the text: %w", err)
	}
	if bytes.IndexByte(decoded, 0) >= 0 {
		return "", errors.New("it is binary, or UTF-16 with no byte-order mark: save it as UTF-8")
	}
	text := lineEndings.Replace(string(decoded))
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return "", fmt.Errorf("line %d is not UTF-8: save the file as UTF-8", i+1)
		}
	}
	return text, nil
}

// likelyCause explains a syntax error by what pasting leaves behind and an editor may not show.
func likelyCause(text string) string {
	for i, line := range strings.Split(text, "\n") {
		switch {
		case strings.HasPrefix(line, "```"):
			return fmt.Sprintf("; line %d of the file is a Markdown fence: remove it", i+1)
		case strings.HasPrefix(strings.TrimLeft(line, " "), "\t"):
			return fmt.Sprintf("; line %d of the file is indented with a tab: use spaces", i+1)
		case strings.ContainsRune(line, '\u00a0'):
			return fmt.Sprintf("; line %d of the file has a no-break space: use a plain one", i+1)
		}
	}
	return ""
}
