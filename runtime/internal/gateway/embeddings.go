package gateway

// embeddings are those of OpenAI and of Gemini, whose fields do not clash.
var embeddings = api{reusable: reusableEmbedding, read: readEmbeddings}

func reusableEmbedding(body []byte) (string, bool) {
	var r struct {
		Model string `json:"model"`
	}
	err := decode(body, &r)
	return r.Model, err == nil
}

type vector struct {
	OpenAI filled `json:"embedding"`
	Gemini filled `json:"values"`
}

func readEmbeddings(p *progress, document []byte) error {
	var d struct {
		Error filled   `json:"error"`
		Data  []vector `json:"data"`
		Batch []vector `json:"embeddings"`
		One   *vector  `json:"embedding"`
		Usage struct {
			Prompt int64 `json:"prompt_tokens"`
		} `json:"usage"`
		Metadata struct {
			Prompt int64 `json:"promptTokenCount"`
		} `json:"usageMetadata"`
	}
	err := decode(document, &d)
	if d.One != nil {
		d.Batch = append(d.Batch, *d.One)
	}
	p.failed = p.failed || bool(d.Error)
	for _, v := range append(d.Data, d.Batch...) {
		p.hasContent, p.failed = true, p.failed || !bool(v.OpenAI || v.Gemini)
	}
	p.finished = map[int]bool{0: true}
	p.noteTokens(max(d.Usage.Prompt, d.Metadata.Prompt), 0)
	return err
}
