package gateway

import "cmp"

var anthropicMessages = api{reusable: reusableMessage, read: readMessage, endMarked: true}

func reusableMessage(body []byte) (string, bool) {
	var r struct {
		Model      string     `json:"model"`
		Tools      typedTools `json:"tools"`
		Container  filled     `json:"container"`
		MCPServers filled     `json:"mcp_servers"`
		Thread     filled     `json:"thread"`
	}
	err := decode(body, &r)
	return r.Model, err == nil && !bool(r.Container || r.MCPServers || r.Thread) && !r.Tools.anyAtProvider()
}

// block is a block of content, or a change to one or to the message.
type block struct {
	Type       string `json:"type"`
	Text       filled `json:"text"`
	StopReason string `json:"stop_reason"`
}

type messageUsage struct {
	Input        int64 `json:"input_tokens"`
	CacheWritten int64 `json:"cache_creation_input_tokens"`
	CacheRead    int64 `json:"cache_read_input_tokens"`
	Output       int64 `json:"output_tokens"`
}

// readMessage takes a whole message or any of its events, whose fields do not clash.
func readMessage(p *progress, document []byte) error {
	var d struct {
		Type       string       `json:"type"`
		StopReason string       `json:"stop_reason"`
		Content    []block      `json:"content"`
		Block      block        `json:"content_block"`
		Delta      block        `json:"delta"`
		Usage      messageUsage `json:"usage"`
		Message    struct {
			Usage messageUsage `json:"usage"`
		} `json:"message"`
	}
	err := decode(document, &d)
	p.failed = p.failed || d.Type == "error"
	p.ended = p.ended || d.Type == "message_stop"
	p.noteChoice(0, cmp.Or(d.StopReason, d.Delta.StopReason), "end_turn", "max_tokens", "stop_sequence", "tool_use", "model_context_window_exceeded")
	for _, b := range append(d.Content, d.Block, d.Delta) {
		p.hasContent = p.hasContent || bool(b.Text) || b.Type == "tool_use"
	}
	usage := cmp.Or(d.Usage, d.Message.Usage)
	p.noteTokens(usage.Input+usage.CacheWritten+usage.CacheRead, usage.Output)
	return err
}
