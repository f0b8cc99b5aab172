// Package client is the Go client of a ProxyCache server's HTTP API.
//
// In a cluster, the server's URL and a token are the uri and token of the Secret NAME-client, NAME-llm or NAME-admin.
// A method needs the client token unless it names another. The admin token opens them all.
//
// A request that the server refuses is an [*Error], and input that is refused before it is sent a [*proxy.FieldError].
// Test for [ErrNotFound], [ErrNoProxy] and [ErrNoLease] with errors.Is. No request is retried, and no redirect followed.
package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/proxycache/proxycache/runtime/proxy"
	"github.com/proxycache/proxycache/runtime/stats"
	"github.com/proxycache/proxycache/runtime/version"
)

// Client calls one server. It is safe for concurrent use, and sets no timeout of its own: use the context.
type Client struct {
	base      string
	token     proxy.Secret
	http      *http.Client
	redacted  bool
	userAgent string
}

// An Option configures a Client.
type Option func(*Client)

// WithToken sets the bearer token. Space around it, such as the newline that ends a file, is dropped.
func WithToken(token proxy.Secret) Option {
	return func(c *Client) { c.token = proxy.Secret(strings.TrimSpace(token.Reveal())) }
}

// WithHTTPClient sets the HTTP client, for TLS settings or a transport of your own.
func WithHTTPClient(httpClient *http.Client) Option {
	return func(c *Client) { c.http = httpClient }
}

// WithRedactedCredentials leaves credentials on the server: entries come back with "***" in their place.
func WithRedactedCredentials() Option {
	return func(c *Client) { c.redacted = true }
}

// New returns a client of the server at serverURL, such as http://127.0.0.1:8080. It makes no request.
func New(serverURL string, options ...Option) (*Client, error) {
	u, err := url.Parse(strings.TrimSpace(serverURL))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || u.RawQuery != "" || u.Fragment != "" {
		return nil, errors.New("the server's URL must look like http://127.0.0.1:8080, without credentials or a query")
	}
	c := &Client{base: strings.TrimRight(u.String(), "/"), userAgent: "proxycache/" + version.String()}
	for _, option := range options {
		option(c)
	}
	// net/http follows a 301 or 302 with a GET, whose success would pass for that of a write or a delete.
	c.http = new(*cmp.Or(c.http, http.DefaultClient))
	c.http.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return c, nil
}

// Format prints the server's URL, which keeps the token out of logs.
func (c *Client) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, c.base) }

// Stats returns the state of the cache.
func (c *Client) Stats(ctx context.Context) (stats.Stats, error) {
	var s stats.Stats
	_, err := c.call(ctx, request{method: http.MethodGet, path: "/v1/stats"}, &s)
	return s, err
}

type request struct {
	method, path string
	query        url.Values
	// A request has a value to send as JSON, a stream, or neither.
	json   any
	stream io.Reader
}

// answer is what a response says besides its body.
type answer struct {
	status int
	header http.Header
}

func (a answer) created() bool    { return a.status == http.StatusCreated }
func (a answer) memoryOnly() bool { return a.status == http.StatusAccepted }
func (a answer) tier() proxy.Tier { return proxy.Tier(a.header.Get("X-Cache-Tier")) }

// call sends a request, and decodes the response into result unless that is nil.
func (c *Client) call(ctx context.Context, r request, result any) (answer, error) {
	response, err := c.send(ctx, r)
	if err != nil {
		return answer{}, err
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err == nil && result != nil {
		err = json.Unmarshal(body, result)
	}
	if err != nil {
		return answer{}, fmt.Errorf("reading the answer of %s: %w", c.base, err)
	}
	return answer{response.StatusCode, response.Header}, nil
}

// send returns a successful response, whose body the caller closes.
func (c *Client) send(ctx context.Context, r request) (*http.Response, error) {
	req, err := c.newRequest(ctx, r)
	if err != nil {
		return nil, err
	}
	response, err := c.http.Do(req)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		failure.URL = c.base // a mistyped key or filter may hold a password
	}
	if err != nil {
		return nil, err
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		defer func() { _ = response.Body.Close() }()
		return nil, readError(response)
	}
	return response, nil
}

func (c *Client) newRequest(ctx context.Context, r request) (*http.Request, error) {
	var body bytes.Buffer
	if r.json != nil {
		encoder := json.NewEncoder(&body)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(r.json); err != nil {
			return nil, err
		}
	}
	req, err := http.NewRequestWithContext(ctx, r.method, c.base+r.path, &body)
	if err != nil {
		return nil, err
	}
	req.URL.RawQuery = r.query.Encode()
	req.Header.Set("User-Agent", c.userAgent)
	if c.token != "" {
		req.Header.Set("Authorization", "Bearer "+c.token.Reveal())
	}
	if r.json != nil {
		req.Header.Set("Content-Type", "application/json")
	}
	if r.stream != nil {
		req.Header.Set("Content-Type", "application/octet-stream")
		req.GetBody = nil
		err = setStream(req, r.stream)
	}
	return req, err
}

// setGiven adds the parameters that are not empty.
func setGiven(query url.Values, parameters map[string]string) url.Values {
	for name, value := range parameters {
		if value != "" {
			query.Set(name, value)
		}
	}
	return query
}
