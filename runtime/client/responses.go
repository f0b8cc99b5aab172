package client

import (
	"context"
	"io"
	"net/http"
	"net/url"

	"github.com/proxycache/proxycache/runtime/llm"
	"github.com/proxycache/proxycache/runtime/proxy"
)

const responsesPath = "/v1/responses"

// PutResponse stores a model's answer, in place of any other to the same request. It needs the LLM token.
func (c *Client) PutResponse(ctx context.Context, in llm.Input) (stored llm.Stored, err error) {
	// Checked here, since JSON would silently replace bytes that are not UTF-8.
	if in.Request, err = in.Request.Normalize(); err != nil {
		return stored, err
	}
	a, err := c.call(ctx, request{method: http.MethodPost, path: responsesPath, json: in}, &stored.Entry)
	stored.Created, stored.MemoryOnly = a.created(), a.memoryOnly()
	return stored, err
}

// LookupResponse returns the stored answer to a request, and the tier that held it. A miss is ErrNotFound.
// It needs the LLM token.
func (c *Client) LookupResponse(ctx context.Context, asked llm.Request) (entry llm.Entry, tier proxy.Tier, err error) {
	var body struct {
		Request llm.Request `json:"request"`
	}
	if body.Request, err = asked.Normalize(); err != nil {
		return entry, "", err
	}
	a, err := c.call(ctx, request{method: http.MethodPost, path: responsesPath + "/lookup", json: body}, &entry)
	return entry, a.tier(), err
}

// GetResponse is LookupResponse by key.
func (c *Client) GetResponse(ctx context.Context, key string) (entry llm.Entry, tier proxy.Tier, err error) {
	a, err := c.call(ctx, request{method: http.MethodGet, path: responsesPath + keySegment(key)}, &entry)
	return entry, a.tier(), err
}

// DeleteResponse removes an answer from every tier. A miss is ErrNotFound. It needs the LLM token.
func (c *Client) DeleteResponse(ctx context.Context, key string) error {
	_, err := c.call(ctx, request{method: http.MethodDelete, path: responsesPath + keySegment(key)}, nil)
	return err
}

// ClearResponses removes every answer, the gateway's too, and returns how many. It needs the admin token.
func (c *Client) ClearResponses(ctx context.Context) (int, error) {
	return c.deleteMany(ctx, responsesPath, url.Values{"all": {"true"}})
}

// ImportResponses streams gendocs' llm_cache.json to the server. It needs the admin token.
func (c *Client) ImportResponses(ctx context.Context, file io.Reader) (proxy.ImportResult, error) {
	var result proxy.ImportResult
	_, err := c.call(ctx, request{method: http.MethodPost, path: responsesPath + "/import", stream: file}, &result)
	return result, err
}
