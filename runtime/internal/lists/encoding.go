package lists

import (
	"bufio"
	"bytes"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const byteOrderMark = "\ufeff"

// toUTF8 decodes UTF-16 and UTF-32, and drops a byte-order mark. Other bytes pass as they are:
// guessing a code page could change a password, so a row that needs one is reported.
func toUTF8(r io.Reader) io.Reader {
	raw := bufio.NewReader(r)
	head, _ := raw.Peek(4) // a failure comes back with the next read
	if bytes.HasPrefix(head, []byte(byteOrderMark)) {
		_, _ = raw.Discard(len(byteOrderMark))
	} else if wide := wideEncoding(string(head)); wide != nil {
		return transform.NewReader(raw, wide.NewDecoder())
	}
	return raw
}

// wideEncoding goes by the byte-order mark, or else by the zero bytes around ASCII characters.
func wideEncoding(head string) encoding.Encoding {
	switch {
	case len(head) < 4:
		return nil
	case head == "\xff\xfe\x00\x00" || head == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case head[:2] == "\xff\xfe" || head[1] == 0 && head[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case head[:2] == "\xfe\xff" || head[0] == 0 && head[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}
