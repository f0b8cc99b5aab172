package main

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/proxycache/proxycache/runtime/client"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// useTransport gives the host an HTTP client that keeps the body of every error.
func (h *host) useTransport(transport *http.Transport) {
	h.http = &http.Client{Transport: errorKeeper{transport, &h.disclosed}}
	h.t.Cleanup(transport.CloseIdleConnections)
}

type errorKeeper struct {
	*http.Transport
	kept io.Writer
}

func (k errorKeeper) RoundTrip(r *http.Request) (*http.Response, error) {
	response, err := k.Transport.RoundTrip(r)
	if err == nil && response.StatusCode >= http.StatusBadRequest {
		response.Body = struct {
			io.Reader
			io.Closer
		}{io.TeeReader(response.Body, k.kept), response.Body}
	}
	return response, err
}

// files returns the content of every file that the server wrote.
func (h *host) files() map[string][]byte {
	files := map[string][]byte{}
	for _, root := range []string{"data", "tmp"} {
		if _, err := os.Stat(h.path(root)); err != nil {
			continue
		}
		h.Expect(filepath.WalkDir(h.path(root), func(path string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Type().IsRegular() {
				files[path], err = os.ReadFile(path)
			}
			return err
		})).To(Succeed())
	}
	return files
}

// leaks names the places that hold a secret, plainly or merely encoded.
func (h *host) leaks() (places []string) {
	contents := h.files()
	contents["logs, metrics and errors"] = []byte(h.disclosed.String())
	spellings := map[string]bool{hex.EncodeToString([]byte(marker)): true, base64.RawStdEncoding.EncodeToString([]byte(marker[:6])): true}
	for _, secret := range h.secrets {
		spellings[secret] = true
	}
	for place, content := range contents {
		for spelling := range spellings {
			if bytes.Contains(content, []byte(spelling)) {
				places = append(places, place)
			}
		}
	}
	return places
}

func TestTheSearchFindsWhatIsNotEncrypted(t *testing.T) {
	h := newHost(t, "")
	p := h.start()
	p.Expect(p.api.Put(t.Context(), proxy.Input{URL: "192.0.2.1:80", Details: proxy.Details{City: "Plainville"}})).Error().NotTo(HaveOccurred())
	p.stop()
	secrets := h.secrets
	h.secrets = []string{"Plainville", "msg=ready"}
	h.Expect(h.leaks()).To(ContainElements(HaveSuffix(".jsonl"), HaveSuffix("proxycache.db"), HavePrefix("logs")))
	h.secrets = secrets
}

// Users put a proxy's address, with its password, wherever a value goes.
func TestMisplacedCredentialsAreNotRepeated(t *testing.T) {
	const address = "ann:" + marker + "@192.0.2.1:80"
	p := newHost(t, "").start()
	p.stock(20)
	for _, c := range [][2]string{
		{"GET /" + address, ""},
		{"GET /v1/proxies/" + address, ""},
		{"DELETE /v1/proxies/" + address, ""},
		{"POST /v1/proxies/" + address + "/health", `{"healthy": true}`},
		{"GET /v1/proxies?url=" + address, ""},
		{"GET /v1/proxies?cursor=" + address, ""},
		{"GET /v1/proxies?" + address, ""},
		{"POST /v1/proxies", address},
		{"POST /v1/proxies", `["` + address + `"]`},
		{"POST /v1/proxies", `{"` + address + `": 1}`},
		{"POST /v1/proxies", `{"proxy_url": "` + address + `/path"}`},
		{"POST /v1/proxies", `{"proxy_url": "a:1", "expires_at": "` + address + `"}`},
		{"POST /v1/import", "ftp://" + address},
		{"POST /v1/import", `[{"url": ` + address + `}]`},
		{"POST /v1/import?ttl=" + address, ""},
	} {
		status, _ := p.request(c[0], strings.NewReader(c[1]))
		p.Expect(status).To(BeElementOf(http.StatusBadRequest, http.StatusNotFound, http.StatusUnprocessableEntity), c[0])
	}
	p.Expect(p.client(marker + "-wrong").Stats(t.Context())).Error().To(HaveOccurred())

	p.write("key", address)
	p.write("token", "Bearer "+clientToken)
	p.awaitLog(`refused a change.* file=key`)
	p.awaitLog(`refused a change.* file=token`)

	var snapshot bytes.Buffer
	p.Expect(p.api.Snapshot(t.Context(), &snapshot, client.SnapshotOptions{})).Error().NotTo(HaveOccurred())
	p.write("tmp/snapshot.db", snapshot.String())
	p.metrics()
	p.kill() // which leaves the WAL to be searched too
	p.Expect(p.leaks()).To(BeEmpty())
}
