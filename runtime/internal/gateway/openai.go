package gateway

import (
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

var (
	// openAIChat also reads the older completions, whose choices have a text in place of a message.
	openAIChat      = api{reusable: reusableChat, read: readChat, endMarked: true}
	openAIResponses = api{reusable: reusableResponse, read: readResponse, endMarked: true}
)

// typedTools are the tools of a request to OpenAI or Anthropic.
type typedTools []struct {
	Type string `json:"type"`
}

// appTools start the types of the tools that the app runs itself, so that their results are in its next request.
var appTools = []string{"function", "custom", "namespace", "tool_search", "computer", "local_shell", "apply_patch", "bash_", "text_editor_", "memory_"}

// anyAtProvider reports whether the provider would run a tool, which may read the web or stored files, or change something.
func (tools typedTools) anyAtProvider() bool {
	for _, tool := range tools {
		if tool.Type != "" && !slices.ContainsFunc(appTools, func(prefix string) bool { return strings.HasPrefix(tool.Type, prefix) }) {
			return true
		}
	}
	return false
}

func reusableChat(body []byte) (string, bool) {
	var r struct {
		Model     string     `json:"model"`
		Tools     typedTools `json:"tools"`
		WebSearch *struct{}  `json:"web_search_options"`
		// The next turn refers to a spoken answer by an ID, which expires.
		Audio filled `json:"audio"`
	}
	err := decode(body, &r)
	return r.Model, err == nil && r.WebSearch == nil && !bool(r.Audio) && !r.Tools.anyAtProvider()
}

type chatMessage struct {
	Content      filled `json:"content"`
	Refusal      filled `json:"refusal"`
	ToolCalls    filled `json:"tool_calls"`
	FunctionCall filled `json:"function_call"`
}

func (m chatMessage) filled() filled { return m.Content || m.Refusal || m.ToolCalls || m.FunctionCall }

// properStops has OpenAI's reasons, then those of compatible servers.
var properStops = []string{"stop", "length", "tool_calls", "function_call", "eos", "eos_token", "end_turn", "stop_sequence", "model_length"}

func readChat(p *progress, document []byte) error {
	var d struct {
		Error   filled `json:"error"`
		Choices []struct {
			Index        int         `json:"index"`
			FinishReason string      `json:"finish_reason"`
			Message      chatMessage `json:"message"`
			Delta        chatMessage `json:"delta"`
			Text         filled      `json:"text"`
			Error        filled      `json:"error"`
		} `json:"choices"`
		Usage struct {
			Prompt     int64 `json:"prompt_tokens"`
			Completion int64 `json:"completion_tokens"`
		} `json:"usage"`
	}
	err := decode(document, &d)
	p.failed = p.failed || bool(d.Error)
	for _, choice := range d.Choices {
		p.noteChoice(choice.Index, choice.FinishReason, properStops...)
		p.failed = p.failed || bool(choice.Error)
		p.hasContent = p.hasContent || bool(choice.Message.filled() || choice.Delta.filled() || choice.Text)
	}
	p.noteTokens(d.Usage.Prompt, d.Usage.Completion)
	return err
}

func reusableResponse(body []byte) (string, bool) {
	var r struct {
		Model          string         `json:"model"`
		Tools          typedTools     `json:"tools"`
		Input          jsontext.Value `json:"input"`
		Background     filled         `json:"background"`
		Conversation   filled         `json:"conversation"`
		Previous       filled         `json:"previous_response_id"`
		PromptTemplate filled         `json:"prompt"`
	}
	err := decode(body, &r)
	stateful := bool(r.Background || r.Conversation || r.Previous || r.PromptTemplate)
	return r.Model, err == nil && !stateful && !r.Tools.anyAtProvider() && !refersToItems(r.Input)
}

// refersToItems finds an item that is only the ID of one which the provider holds. Such an item need not give its type.
func refersToItems(input jsontext.Value) bool {
	type item struct {
		Type string `json:"type"`
		Role string `json:"role"`
	}
	var items []item
	if input.Kind() != '[' {
		return false
	}
	return decode(input, &items) != nil || slices.ContainsFunc(items, func(i item) bool { return i.Type == "item_reference" || i == item{} })
}

type response struct {
	Status string `json:"status"`
	Error  filled `json:"error"`
	Output []struct {
		Type    string `json:"type"`
		Content []struct {
			Text    filled `json:"text"`
			Refusal filled `json:"refusal"`
		} `json:"content"`
	} `json:"output"`
	Usage struct {
		Input  int64 `json:"input_tokens"`
		Output int64 `json:"output_tokens"`
	} `json:"usage"`
}

// readResponse passes over most events: the last one repeats the whole response.
func readResponse(p *progress, document []byte) error {
	var event struct {
		Type     string         `json:"type"`
		Response jsontext.Value `json:"response"`
	}
	if err := decode(document, &event); err != nil {
		return err
	}
	switch event.Type {
	case "error", "response.failed", "response.incomplete":
		p.failed = true
	case "response.completed":
		p.ended = true
		return readWholeResponse(p, event.Response)
	case "":
		return readWholeResponse(p, document)
	}
	return nil
}

func readWholeResponse(p *progress, document []byte) error {
	var r response
	err := decode(document, &r)
	p.failed = p.failed || bool(r.Error)
	p.noteChoice(0, r.Status, "completed")
	p.noteTokens(r.Usage.Input, r.Usage.Output)
	for _, item := range r.Output {
		if item.Type == "reasoning" {
			continue
		}
		p.hasContent = p.hasContent || item.Type != "message"
		for _, part := range item.Content {
			p.hasContent = p.hasContent || bool(part.Text || part.Refusal)
		}
	}
	return err
}
