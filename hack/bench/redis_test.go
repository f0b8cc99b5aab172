package bench

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const (
	connections = "50"
	// valueBytes is about the length of an entry as JSON.
	valueBytes = 330
	// randomKey is what redis-benchmark replaces with a number.
	randomKey = "key:__rand_int__"
)

type redis struct{ port string }

func startRedis(b *testing.B, settings ...string) redis {
	need(b, "redis-server", "redis-cli", "redis-benchmark", "wrk")
	r := redis{freePort()}
	launch(b, b.TempDir(), "redis-server", append([]string{"--bind", "127.0.0.1", "--port", r.port, "--save", ""}, settings...)...)
	// redis-benchmark would spin for ever on a port that is not open yet.
	await(func() bool {
		return exec.CommandContext(ctx, "redis-cli", "-h", "127.0.0.1", "-p", r.port, "ping").Run() == nil
	})
	return r
}

func (r redis) command(requests, keys int, args ...string) *exec.Cmd {
	return exec.CommandContext(ctx, "redis-benchmark", append([]string{
		"-h", "127.0.0.1", "-p", r.port, "-q", "-c", connections, "-d", strconv.Itoa(valueBytes),
		"-n", strconv.Itoa(requests), "-r", strconv.Itoa(keys),
	}, args...)...)
}

func (r redis) rate(requests, keys int, args ...string) measurement {
	return func() float64 {
		return numberIn(must(r.command(requests, keys, args...).Output()), `([\d.]+) requests per second`)
	}
}

// rate drives the server with wrk, on one thread as redis-benchmark has. The script defines request().
func (s *server) rate(script string) measurement {
	name := filepath.Join(s.dir, "wrk.lua")
	return func() float64 {
		check(os.WriteFile(name, []byte(`wrk.headers["Authorization"] = "Bearer `+token+`"`+"\n"+script), 0o600))
		output := must(exec.CommandContext(ctx, "wrk", "-t1", "-c"+connections, "-d3s", "-s", name, s.url).Output())
		if bytes.Contains(output, []byte("Non-2xx")) || bytes.Contains(output, []byte("Socket errors")) {
			panic("some requests failed:\n" + string(output))
		}
		return numberIn(output, `Requests/sec:\s+([\d.]+)`)
	}
}

// inTurn is a script that sends requests, given as arguments of wrk.format, one after the other.
func inTurn(requests []string) string {
	return "local all, n = {}, 0\nfunction init() all = {wrk.format(" + strings.Join(requests, "), wrk.format(") + ")} end\n" +
		"function request() n = n % #all + 1 return all[n] end"
}

// bareHTTP is the most that any server on net/http can do. It runs in this process, which is idle meanwhile.
func bareHTTP(b *testing.B) *server {
	answer := bytes.Repeat([]byte("x"), valueBytes)
	bare := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(answer)
	}))
	b.Cleanup(bare.Close)
	return &server{dir: b.TempDir(), url: bare.URL}
}

func BenchmarkReadBesideRedis(b *testing.B) {
	const lookupSize = 100
	peer, s := startRedis(b), serve(b, "")
	peer.rate(20*l1Entries, l1Entries, "-t", "set")()
	keys := s.store(inputs(0, l1Entries))
	var gets, lookups []string
	for _, key := range keys {
		gets = append(gets, `"GET", "/v1/proxies/`+key+`?reveal=true"`)
	}
	for some := range slices.Chunk(keys, lookupSize) {
		lookups = append(lookups, fmt.Sprintf(`"POST", "/v1/proxies/lookup?reveal=true", nil, '{"keys":%s}'`, must(json.Marshal(some))))
	}
	const get = "HTTP GET from L1, 50 connections"
	m := medians(s.rate(inTurn(gets)), peer.rate(150_000, l1Entries, "-t", "get"), bareHTTP(b).rate(inTurn(gets)))
	figures = append(figures, figure{work: get, unit: "a second", peer: "Redis GET", ours: m[0], theirs: m[1], goal: atLeast(0.9), charted: true})
	compare(get, "a second", m[0], "net/http with a fixed answer", m[2], atLeast(0.9))
	race("Lookup of 100 keys, 50 connections", "a second", s.rate(inTurn(lookups)),
		"Redis MGET", peer.rate(30_000, l1Entries, append([]string{"mget"}, slices.Repeat([]string{randomKey}, lookupSize)...)...), atLeast(0.5))
}

func BenchmarkWriteBesideRedis(b *testing.B) {
	peer, s := startRedis(b, "--appendonly", "yes", "--appendfsync", "always"), serve(b, "")
	script := fmt.Sprintf(`math.randomseed(os.time())
function request()
  local n = math.random(%d)
  return wrk.format("POST", "/v1/proxies", nil, '{"proxy_url":"http://user-'..n..':password-'..n..'@proxy-'..n..'.example.com:8080"}')
end`, poolSize)
	race("Sync writes, 50 connections", "a second", s.rate(script),
		"Redis, appendfsync always", peer.rate(100_000, poolSize, "-t", "set"), atLeast(0.2))
}
