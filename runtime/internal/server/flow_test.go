package server

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/internal/server/pipetest"
)

// endless repeats a text for ever, and counts what was taken.
type endless struct {
	text string
	read int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.read%len(e.text):])
	e.read += n
	return n, nil
}

func TestLimitsAreNamedBeforeMuchIsRead(t *testing.T) {
	f := newFixture(t, cache.Config{})
	for _, c := range []struct {
		line, text     string
		length         int64
		status, atMost int
		limit          string
	}{
		{"POST /v1/proxies", " ", maxJSONBytes + 1, 413, 0, "1 MiB"},
		{"POST /v1/proxies", strings.Repeat(" ", 999), -1, 413, maxJSONBytes + 1, "1 MiB"},
		{"POST /v1/import", " ", maxImportBytes + 1, 413, 0, "256 MiB"},
		{"POST /v1/import", "x", -1, 422, 256 << 10, "64 KiB"},
		{"POST /v1/import", "[", -1, 422, 256 << 10, "64 levels"},
	} {
		body := &endless{text: c.text}
		r := request(c.line, adminToken, body)
		r.ContentLength = c.length
		answer := f.send(r)
		f.Expect(answer.Code).To(Equal(c.status), c.limit)
		f.Expect(answer.Body.String()).To(ContainSubstring(c.limit))
		f.Expect(body.read).To(BeNumerically("<=", c.atMost), c.limit)
	}
	f.Expect(expect[problem](f, http.StatusBadRequest, "POST /v1/proxies", strings.Repeat("[", 65)).Detail).To(ContainSubstring("64 levels"))

	const entry = `{"proxy_url": "192.0.2.1:1"}`
	f.Expect(f.do("POST /v1/proxies", strings.Repeat(" ", maxJSONBytes-len(entry))+entry).Code).To(Equal(http.StatusCreated))
}

func TestUploadOfUnknownLengthStopsAtItsLimit(t *testing.T) {
	c := newCall(nil, request("POST /v1/import", "", &endless{text: "# a comment\n"}))
	list, err := c.upload(1 << 20)
	g := NewWithT(t)
	g.Expect(err).NotTo(HaveOccurred())
	_, err = io.Copy(io.Discard, list)
	g.Expect(err).To(MatchError(bodyTooLarge(1 << 20)))
}

// peer is a client that sends its request by hand.
type peer struct {
	net.Conn
	f *fixture
}

// inBubble runs a test against the real HTTP server. open sends a request's line and headers.
func inBubble(t *testing.T, test func(f *fixture, open func(line string, length int) peer)) {
	synctest.Test(t, func(t *testing.T) {
		f, listener := newFixture(t, cache.Config{}), make(pipetest.Listener)
		httpServer := f.HTTPServer()
		go func() { _ = httpServer.Serve(listener) }()
		defer time.Sleep(time.Minute) // net/http lingers over a connection with unread input
		defer httpServer.Close()
		test(f, func(line string, length int) peer {
			p := peer{listener.Dial(), f}
			p.say(fmt.Sprintf("%s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n", line, adminToken, length))
			return p
		})
	})
}

func (p peer) say(text string) {
	_, err := io.WriteString(p, text)
	p.f.Expect(err).NotTo(HaveOccurred())
}

// answer reads the response, pausing after each kilobyte of its body.
func (p peer) answer(pause time.Duration) (status int, err error) {
	response, err := http.ReadResponse(bufio.NewReader(p), nil)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	for err == nil {
		_, err = io.CopyN(io.Discard, response.Body, 1024)
		time.Sleep(pause)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return response.StatusCode, err
}

func TestStalledClientsAreCutOff(t *testing.T) {
	inBubble(t, func(f *fixture, open func(string, int) peer) {
		for _, line := range []string{"POST /v1/proxies", "POST /v1/import"} {
			start, p := time.Now(), open(line, 100)
			p.say(" ")
			f.Expect(p.answer(0)).To(Equal(http.StatusRequestTimeout), line)
			f.Expect(time.Since(start)).To(Equal(stallTimeout))
		}
		download := open("GET /v1/snapshot", 0)
		time.Sleep(stallTimeout + time.Second)
		_, err := download.answer(0)
		f.Expect(err).To(HaveOccurred())
	})
}

func TestLongTransfersAreNotCutOff(t *testing.T) {
	inBubble(t, func(f *fixture, open func(string, int) peer) {
		upload := open("POST /v1/import", 9*len("192.0.2.1:1\n"))
		for port := 1; port <= 9; port++ {
			time.Sleep(stallTimeout - time.Second)
			upload.say(fmt.Sprintf("192.0.2.1:%d\n", port))
		}
		f.Expect(upload.answer(0)).To(Equal(http.StatusOK))
		f.Expect(f.count()).To(Equal(9))

		f.do("POST /v1/proxies", `{"proxy_url": "192.0.2.1:1", "metadata": {"a": "`+strings.Repeat("x", 60000)+`"}}`)
		start := time.Now()
		f.Expect(open("GET /v1/snapshot", 0).answer(800 * time.Millisecond)).To(Equal(http.StatusOK))
		f.Expect(time.Since(start)).To(BeNumerically(">", f.HTTPServer().WriteTimeout))
	})
}

func TestBackPressure(t *testing.T) {
	inBubble(t, func(f *fixture, open func(string, int) peer) {
		large := strings.Repeat(" ", smallBodyBytes+1)
		for range largeBodyBudget / maxJSONBytes {
			open("POST /v1/proxies", maxJSONBytes).say(large)
		}
		for range maxImports {
			open("POST /v1/import", 100)
		}
		open("GET /v1/snapshot", 0)
		synctest.Wait()

		for line, body := range map[string]string{"POST /v1/proxies": large + "[]", "POST /v1/import": "a:1", "GET /v1/snapshot": ""} {
			answer := f.do(line, body)
			f.Expect(answer.Code).To(Equal(http.StatusTooManyRequests), line)
			f.Expect(answer.Header().Get("Retry-After")).To(Equal("1"))
		}
		f.store("192.0.2.1:1")

		time.Sleep(2 * stallTimeout)
		f.Expect(f.do("POST /v1/proxies", large+"[]").Code).To(Equal(http.StatusOK))
		f.Expect(f.do("POST /v1/import", "a:1").Code).To(Equal(http.StatusOK))
	})
}
