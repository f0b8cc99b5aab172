package sdk

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// samples has the answers that the gateway's own tests use, so the SDKs vouch for their form.
const samples = "../../runtime/internal/gateway/testdata/"

var samplesByPath = map[string]string{
	"/v1/chat/completions": "chat", "/v1/responses": "responses", "/v1/embeddings": "embeddings", "/v1/messages": "messages",
}

// provider answers as OpenAI and Anthropic do.
type provider struct {
	*httptest.Server
	requests atomic.Int32
	// held keeps back all but the first event of each stream, and all of any other answer.
	held sync.RWMutex
}

func newProvider(t *testing.T) *provider {
	p := &provider{}
	p.Server = httptest.NewServer(p)
	t.Cleanup(p.Close)
	return p
}

func (p *provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p.requests.Add(1)
	key := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
	if r.URL.Path == "/v1/messages" {
		key = r.Header.Get("X-Api-Key")
	}
	if key != apiKey {
		http.Error(w, "wrong key", http.StatusUnauthorized)
		return
	}
	name := sampleFor(r)
	body, err := os.ReadFile(samples + name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	rest := string(body)
	w.Header().Set("Content-Type", "application/json")
	if path.Ext(name) == ".sse" {
		var first string
		first, rest, _ = strings.Cut(rest, "\n\n")
		w.Header().Set("Content-Type", "text/event-stream")
		_, _ = io.WriteString(w, first+"\n\n")
		w.(http.Flusher).Flush()
	}
	p.held.RLock()
	defer p.held.RUnlock()
	_, _ = io.WriteString(w, rest)
}

func sampleFor(r *http.Request) string {
	var asked struct {
		Stream bool
		Tools  []json.RawMessage
	}
	body, _ := io.ReadAll(r.Body)
	_ = json.Unmarshal(body, &asked) // A request that is not JSON gets the plain answer.
	switch name := samplesByPath[r.URL.Path]; {
	case asked.Stream:
		return name + ".sse"
	case len(asked.Tools) > 0:
		return name + "-tools.json"
	default:
		return name + ".json"
	}
}

// hold returns the function that lets the answers go on.
func (p *provider) hold(t *testing.T) (release func()) {
	p.held.Lock()
	release = sync.OnceFunc(p.held.Unlock)
	t.Cleanup(release)
	return release
}
