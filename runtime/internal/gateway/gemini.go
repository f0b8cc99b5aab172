package gateway

var geminiContent = api{reusable: reusableContent, read: readContent}

// reusableContent knows two spellings of each name, as Gemini does.
func reusableContent(body []byte) (string, bool) {
	var r struct {
		Cached      filled              `json:"cachedContent"`
		CachedSnake filled              `json:"cached_content"`
		Tools       []map[string]filled `json:"tools"`
	}
	if decode(body, &r) != nil || r.Cached || r.CachedSnake {
		return "", false
	}
	for _, tool := range r.Tools {
		for kind := range tool {
			if kind != "functionDeclarations" && kind != "function_declarations" {
				return "", false
			}
		}
	}
	return "", true
}

// readContent takes a whole answer or a part of a stream, which has the same form and no last event.
func readContent(p *progress, document []byte) error {
	var d struct {
		Error      filled `json:"error"`
		Candidates []struct {
			Index        int    `json:"index"`
			FinishReason string `json:"finishReason"`
			Content      struct {
				Parts []struct {
					Thought      bool   `json:"thought"`
					Text         filled `json:"text"`
					FunctionCall filled `json:"functionCall"`
					InlineData   filled `json:"inlineData"`
				} `json:"parts"`
			} `json:"content"`
		} `json:"candidates"`
		Usage struct {
			Prompt     int64 `json:"promptTokenCount"`
			Candidates int64 `json:"candidatesTokenCount"`
			Thoughts   int64 `json:"thoughtsTokenCount"`
		} `json:"usageMetadata"`
	}
	err := decode(document, &d)
	p.failed = p.failed || bool(d.Error)
	for _, candidate := range d.Candidates {
		p.noteChoice(candidate.Index, candidate.FinishReason, "STOP", "MAX_TOKENS")
		for _, part := range candidate.Content.Parts {
			p.hasContent = p.hasContent || (!part.Thought && bool(part.Text || part.FunctionCall || part.InlineData))
		}
	}
	p.noteTokens(d.Usage.Prompt, d.Usage.Candidates+d.Usage.Thoughts)
	return err
}
