package server

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/danielgtaylor/huma/v2"

	"github.com/proxycache/proxycache/runtime/proxy"
)

// A param is a query parameter.
type param struct {
	name string
	// kind is a JSON Schema type. A boolean and the choices are checked before the handler runs.
	kind    string
	meaning string
	choices []string
}

var revealParam = param{name: "reveal", kind: huma.TypeBoolean, meaning: "Return the credentials in place of ***."}

// fieldName matches what can be repeated in an error. Anything else may be a misplaced address with its password.
var fieldName = regexp.MustCompile(`^[A-Za-z_-]{1,32}$`)

// queries parses those of one route. It keeps the last, since clients repeat theirs, so a call must not change its values.
type queries struct {
	params []param
	last   atomic.Pointer[parsedQuery]
}

type parsedQuery struct {
	text   string
	values url.Values
}

// parse refuses what it does not know: a misspelt filter must not widen a delete.
func (q *queries) parse(text string) (url.Values, error) {
	if text == "" {
		return nil, nil
	}
	if last := q.last.Load(); last != nil && last.text == text {
		return last.values, nil
	}
	query, err := url.ParseQuery(text)
	if err != nil {
		return nil, &problem{Status: http.StatusBadRequest, Detail: "the query is malformed; percent-encode its values"}
	}
	for name, values := range query {
		at := slices.IndexFunc(q.params, func(p param) bool { return p.name == name })
		if at < 0 {
			return nil, unknownParam(name, q.params)
		}
		if err := q.params[at].check(values); err != nil {
			return nil, err
		}
	}
	q.last.Store(&parsedQuery{text, query})
	return query, nil
}

func (p *param) check(values []string) error {
	switch {
	case len(values) > 1:
		return &proxy.FieldError{Field: p.name, Reason: "is given more than once; give one value"}
	case p.choices != nil && !slices.Contains(p.choices, values[0]):
		return &proxy.FieldError{Field: p.name, Reason: "must be " + strings.Join(p.choices, " or ")}
	case p.kind == huma.TypeBoolean:
		if _, err := strconv.ParseBool(values[0]); err != nil {
			return &proxy.FieldError{Field: p.name, Reason: "must be true or false"}
		}
	}
	return nil
}

func unknownParam(name string, params []param) error {
	takes := "none"
	if len(params) > 0 {
		names := make([]string, len(params))
		for i, p := range params {
			names[i] = p.name
		}
		takes = strings.Join(names, ", ")
	}
	if !fieldName.MatchString(name) {
		return &proxy.FieldError{Field: "query", Reason: "has an unknown parameter; this route takes " + takes}
	}
	return &proxy.FieldError{Field: name, Reason: "is not a parameter of this route, which takes " + takes}
}

// flag returns a boolean parameter, which is false unless given.
func (c *call) flag(name string) bool {
	if !c.query.Has(name) {
		return false
	}
	value, _ := strconv.ParseBool(c.query.Get(name))
	return value
}

// reveal reports whether to send credentials, and if so keeps the answer out of HTTP caches.
func (c *call) reveal() bool {
	reveal := c.flag(revealParam.name)
	if reveal {
		c.Header()["Cache-Control"] = noStore
	}
	return reveal
}
