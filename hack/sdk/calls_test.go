package sdk

import (
	"context"
	"fmt"
	"strings"

	"github.com/anthropics/anthropic-sdk-go/v2"
	anthropicoption "github.com/anthropics/anthropic-sdk-go/v2/option"
	"github.com/openai/openai-go/v3"
	"github.com/openai/openai-go/v3/option"
	"github.com/openai/openai-go/v3/responses"
)

// app is a program that uses the SDKs.
type app struct {
	openai    openai.Client
	anthropic anthropic.Client
	// onEvent is called for each event of a stream.
	onEvent func()
}

func newApp(baseURL string) *app {
	return &app{
		openai:    openai.NewClient(option.WithBaseURL(baseURL+"/v1"), option.WithAPIKey(llmToken)),
		anthropic: anthropic.NewClient(anthropicoption.WithBaseURL(baseURL), anthropicoption.WithAPIKey(llmToken)),
		onEvent:   func() {},
	}
}

// result is what an app got: all of it, and the part that the test knows.
type result struct {
	whole any
	gist  string
}

type call struct {
	name     string
	streamed bool
	want     string
	make     func(*app, context.Context) (result, error)
}

const (
	text     = canary + "-answer"
	toolCall = `weather{"city":"Oslo"}`
)

var calls = []call{
	{"OpenAI chat", false, text, func(a *app, ctx context.Context) (result, error) { return a.chat(ctx, chatParams(false)) }},
	{"OpenAI chat with tools", false, toolCall, func(a *app, ctx context.Context) (result, error) { return a.chat(ctx, chatParams(true)) }},
	{"OpenAI chat streamed", true, text + toolCall, (*app).streamChat},
	{"OpenAI response", false, text, (*app).respond},
	{"OpenAI response streamed", true, text, (*app).streamResponse},
	{"OpenAI embedding", false, "[0.25 -0.5]", (*app).embed},
	{"Anthropic", false, text, func(a *app, ctx context.Context) (result, error) { return a.message(ctx, messageParams(false)) }},
	{"Anthropic with tools", false, toolCall, func(a *app, ctx context.Context) (result, error) { return a.message(ctx, messageParams(true)) }},
	{"Anthropic streamed", true, text + toolCall, (*app).streamMessage},
}

func chatParams(tools bool) openai.ChatCompletionNewParams {
	params := openai.ChatCompletionNewParams{Model: "gpt-test", Messages: []openai.ChatCompletionMessageParamUnion{openai.UserMessage(prompt)}}
	if tools {
		params.Tools = append(params.Tools, openai.ChatCompletionFunctionTool(openai.FunctionDefinitionParam{Name: "weather"}))
	}
	return params
}

func chatGist(completion *openai.ChatCompletion) (gist string) {
	for _, choice := range completion.Choices {
		gist += choice.Message.Content
		for _, call := range choice.Message.ToolCalls {
			gist += call.Function.Name + call.Function.Arguments
		}
	}
	return gist
}

func (a *app) chat(ctx context.Context, params openai.ChatCompletionNewParams) (result, error) {
	completion, err := a.openai.Chat.Completions.New(ctx, params)
	if err != nil {
		return result{}, err
	}
	return result{completion, chatGist(completion)}, nil
}

func (a *app) streamChat(ctx context.Context) (result, error) {
	stream := a.openai.Chat.Completions.NewStreaming(ctx, chatParams(true))
	defer stream.Close()
	var sum openai.ChatCompletionAccumulator
	var events []string
	for stream.Next() {
		a.onEvent()
		sum.AddChunk(stream.Current())
		events = append(events, stream.Current().RawJSON())
	}
	return result{events, chatGist(&sum.ChatCompletion)}, stream.Err()
}

var responseParams = responses.ResponseNewParams{Model: "gpt-test", Input: responses.ResponseNewParamsInputUnion{OfString: openai.String(prompt)}}

func (a *app) respond(ctx context.Context) (result, error) {
	response, err := a.openai.Responses.New(ctx, responseParams)
	if err != nil {
		return result{}, err
	}
	return result{response, response.OutputText()}, nil
}

func (a *app) streamResponse(ctx context.Context) (result, error) {
	stream := a.openai.Responses.NewStreaming(ctx, responseParams)
	defer stream.Close()
	var events []string
	var last responses.Response
	for stream.Next() {
		a.onEvent()
		events, last = append(events, stream.Current().RawJSON()), stream.Current().Response
	}
	return result{events, last.OutputText()}, stream.Err()
}

func (a *app) embed(ctx context.Context) (result, error) {
	input := openai.EmbeddingNewParamsInputUnion{OfString: openai.String(prompt)}
	vectors, err := a.openai.Embeddings.New(ctx, openai.EmbeddingNewParams{Model: "embed-test", Input: input})
	if err != nil {
		return result{}, err
	}
	return result{vectors, fmt.Sprint(vectors.Data[0].Embedding)}, nil
}

func messageParams(tools bool) anthropic.MessageNewParams {
	params := anthropic.MessageNewParams{
		Model: "claude-test", MaxTokens: 100, Messages: []anthropic.MessageParam{anthropic.NewUserMessage(anthropic.NewTextBlock(prompt))},
	}
	if tools {
		params.Tools = append(params.Tools, anthropic.ToolUnionParam{OfTool: &anthropic.ToolParam{Name: "weather"}})
	}
	return params
}

func messageGist(message *anthropic.Message) (gist string) {
	for _, block := range message.Content {
		gist += block.Text + block.Name + strings.Join(strings.Fields(string(block.Input)), "")
	}
	return gist
}

func (a *app) message(ctx context.Context, params anthropic.MessageNewParams) (result, error) {
	message, err := a.anthropic.Messages.New(ctx, params)
	if err != nil {
		return result{}, err
	}
	return result{message, messageGist(message)}, nil
}

func (a *app) streamMessage(ctx context.Context) (result, error) {
	stream := a.anthropic.Messages.NewStreaming(ctx, messageParams(true))
	defer stream.Close()
	var sum anthropic.Message
	var events []string
	for stream.Next() {
		a.onEvent()
		if err := sum.Accumulate(stream.Current()); err != nil {
			return result{}, err
		}
		events = append(events, stream.Current().RawJSON())
	}
	return result{events, messageGist(&sum)}, stream.Err()
}
