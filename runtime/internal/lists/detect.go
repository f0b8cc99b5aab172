package lists

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"

	"github.com/go-json-experiment/json/jsontext"
)

// headBytes is how much of a list decides its form: two lines of the greatest length.
const headBytes = 2*MaxLineBytes + 8

// opensArray tells a JSON array from "[2001:db8::7]:1080" and "[SOCKS5]".
var opensArray = regexp.MustCompile(`^\[\s*(["'{\[\]]|null|$)`)

// unreadable holds the beginnings of files that are mistaken for lists.
var unreadable = []struct{ prefix, reason string }{
	{"\x1f\x8b", "the list is compressed with gzip; unpack it first"},
	{"PK\x03\x04", "the list is a zip archive or a workbook; save it as text, one host:port on each line"},
	{"<", "the content is HTML or XML, such as an error page, and not a proxy list"},
}

// detect returns the list as UTF-8, and the reader of its form.
func detect(r io.Reader) (*bufio.Reader, form, error) {
	text := bufio.NewReaderSize(toUTF8(r), headBytes)
	head, err := text.Peek(headBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, nil, err
	}
	content := skipPreamble(head)
	for _, kind := range unreadable {
		if bytes.HasPrefix(content, []byte(kind.prefix)) {
			return nil, nil, &FormatError{Reason: kind.reason}
		}
	}
	if opensArray.Match(content) || bytes.HasPrefix(content, []byte("{")) && !isJSONLines(content) {
		preamble := head[:len(head)-len(content)]
		firstLine := 1 + bytes.Count(preamble, []byte("\n"))
		_, _ = text.Discard(len(preamble))
		return text, documentFrom(firstLine), nil
	}
	return text, readLines, nil
}

// skipPreamble returns what follows the blank lines, comments and Markdown fence at the top.
func skipPreamble(head []byte) []byte {
	for {
		head = bytes.TrimLeftFunc(head, isBlank)
		line, rest := cutLine(head)
		if !isComment(string(line[:min(len(line), len(fence))])) {
			return head
		}
		head = rest
	}
}

// isJSONLines reports whether the first two lines are objects of their own. One of them may be damaged.
func isJSONLines(head []byte) bool {
	first, rest := cutLine(head)
	second, _ := cutLine(rest)
	if !bytes.HasPrefix(second, []byte("{")) {
		return false
	}
	continues := bytes.ContainsAny(first[len(first)-1:], "[{:,")
	return jsontext.Value(bytes.TrimSuffix(first, []byte(","))).IsValid(lenientJSON...) || !continues && jsontext.Value(second).IsValid(lenientJSON...)
}

func cutLine(text []byte) (line, rest []byte) {
	end := bytes.IndexAny(text, "\r\n")
	if end < 0 {
		return text, nil
	}
	return bytes.TrimSpace(text[:end]), bytes.TrimLeftFunc(text[end:], isBlank)
}
