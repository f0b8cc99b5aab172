// Package llm defines the stored answers of language models, for programs that call a model themselves.
// The types are shared by the embedded cache and the HTTP client.
package llm

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/proxycache/proxycache/runtime/proxy"
)

// The order of these types' fields, and which are left out when empty, is part of every key.

// Request is what a model was asked.
type Request struct {
	SystemPrompt string    `json:"system_prompt" required:"false"`
	Messages     []Message `json:"messages" required:"false"`
	Tools        []Tool    `json:"tools" required:"false"`
	Temperature  float64   `json:"temperature" required:"false"`
	// Model is optional. Without it, the answers of all models share their keys.
	Model string `json:"model,omitempty"`
}

// Message is one turn of a conversation.
type Message struct {
	Role    string `json:"role"`
	Content string `json:"content"`
	// ToolID names the tool whose result this is.
	ToolID string `json:"tool_id,omitempty"`
}

// Tool is a function that the model may call.
type Tool struct {
	Name        string `json:"name"`
	Description string `json:"description" required:"false"`
	// Parameters is a JSON object, or nil.
	Parameters json.RawMessage `json:"parameters" required:"false"`
}

// Key returns the key of the request's entry: the SHA-256, in hex, of its normal form as encoding/json writes it.
func (r Request) Key() (string, error) {
	normal, err := r.Normalize()
	if err != nil {
		return "", err
	}
	text, err := json.Marshal(normal)
	if err != nil {
		return "", err
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:]), nil
}

// Normalize returns the request as it is stored: with its texts trimmed, and its tools and their parameters sorted.
// Bad input is a *proxy.FieldError.
func (r Request) Normalize() (Request, error) {
	switch {
	case !validText(r.SystemPrompt, r.Model):
		return Request{}, notText("request")
	case math.IsNaN(r.Temperature) || math.IsInf(r.Temperature, 0):
		return Request{}, &proxy.FieldError{Field: "request.temperature", Reason: "must be a finite number"}
	}
	// As in gendocs, no messages are null and no tools are [].
	normal := Request{SystemPrompt: strings.TrimSpace(r.SystemPrompt), Tools: []Tool{}, Temperature: r.Temperature, Model: r.Model}
	for i, m := range r.Messages {
		if !validText(m.Role, m.Content, m.ToolID) {
			return Request{}, notText(fmt.Sprintf("request.messages[%d]", i))
		}
		normal.Messages = append(normal.Messages, Message{m.Role, strings.TrimSpace(m.Content), m.ToolID})
	}
	for i, t := range r.Tools {
		if !validText(t.Name, t.Description) {
			return Request{}, notText(fmt.Sprintf("request.tools[%d]", i))
		}
		parameters, ok := normalParameters(t.Parameters)
		if !ok {
			return Request{}, &proxy.FieldError{Field: fmt.Sprintf("request.tools[%d].parameters", i), Reason: "must be a JSON object"}
		}
		normal.Tools = append(normal.Tools, Tool{strings.TrimSpace(t.Name), strings.TrimSpace(t.Description), parameters})
	}
	slices.SortStableFunc(normal.Tools, func(a, b Tool) int { return strings.Compare(a.Name, b.Name) })
	return normal, nil
}

// validText matters because JSON replaces bad bytes, which would give different requests one key.
func validText(texts ...string) bool {
	return !slices.ContainsFunc(texts, func(s string) bool { return !utf8.ValidString(s) })
}

func notText(field string) error {
	return &proxy.FieldError{Field: field, Reason: "must hold only valid UTF-8"}
}

// normalParameters writes an object as encoding/json writes a map, except that whole numbers stay exact.
func normalParameters(raw json.RawMessage) (json.RawMessage, bool) {
	if len(raw) == 0 {
		return nil, true
	}
	text, err := jsontext.AppendFormat(nil, raw, jsontext.CanonicalizeRawFloats(true))
	if err != nil {
		return nil, false
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	var object map[string]any
	if err := decoder.Decode(&object); err != nil || object == nil {
		return nil, err == nil
	}
	text, err = json.Marshal(object)
	return text, err == nil
}
