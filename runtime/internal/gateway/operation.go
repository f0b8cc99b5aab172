package gateway

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"
)

// operation is what a path does. The zero value is one that the gateway does not know.
type operation struct {
	// api is nil unless the operation generates or embeds.
	api *api
	// free is set for token counts and lists of models, which are forwarded and never cached.
	free bool
	// ownKeyHeader is where the provider takes its key, unless that is Authorization.
	ownKeyHeader string
	// model is set if the path names it.
	model string
}

// An api is one form of request and answer.
type api struct {
	// reusable reports whether the body of a request alone decides its answer.
	reusable func(body []byte) (model string, ok bool)
	// read takes in a whole answer, or one event of a stream.
	read func(p *progress, document []byte) error
	// endMarked is set if a stream has a last event that says so.
	endMarked bool
}

const segment = `[\w.@-]+`

var (
	// A suffix alone would not do: /v1/threads/ID/messages changes a thread.
	pathPrefix = regexp.MustCompile(`^(?:/(?:v\d[a-z0-9]*|api|beta|openai|anthropic|inference|compatible-mode|` +
		`(?:deployments|projects|locations|publishers)/` + segment + `))*/`)
	geminiPath = regexp.MustCompile(`^(?:models|tunedModels)/(` + segment + `):(\w+)$`)
	modelsPath = regexp.MustCompile(`^models(?:/[\w.@:-]+)?$`)
)

var (
	posts = map[string]operation{
		"chat/completions":       {api: &openAIChat},
		"completions":            {api: &openAIChat},
		"responses":              {api: &openAIResponses},
		"embeddings":             {api: &embeddings},
		"responses/input_tokens": {free: true},
		"messages":               {api: &anthropicMessages, ownKeyHeader: anthropicKey},
		"messages/count_tokens":  {free: true, ownKeyHeader: anthropicKey},
	}
	geminiMethods = map[string]operation{
		"generateContent":       {api: &geminiContent},
		"streamGenerateContent": {api: &geminiContent},
		"embedContent":          {api: &embeddings},
		"batchEmbedContents":    {api: &embeddings},
		"countTokens":           {free: true},
	}
)

func classify(method, escapedPath string) operation {
	// Servers disagree on whether an escaped slash divides a path.
	path, err := url.PathUnescape(escapedPath)
	if err != nil || strings.Count(path, "/") != strings.Count(escapedPath, "/") {
		return operation{}
	}
	prefix := pathPrefix.FindString(path)
	path = path[len(prefix):]
	if method == http.MethodGet && modelsPath.MatchString(path) {
		if prefix == "/v1beta/" {
			return operation{free: true, ownKeyHeader: geminiKey}
		}
		return operation{free: true}
	}
	if method != http.MethodPost {
		return operation{}
	}
	if parts := geminiPath.FindStringSubmatch(path); parts != nil {
		if op, known := geminiMethods[parts[2]]; known {
			op.model, op.ownKeyHeader = parts[1], geminiKey
			return op
		}
	}
	return posts[path]
}
