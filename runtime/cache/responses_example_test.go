package cache_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/proxycache/proxycache/runtime/cache"
	"github.com/proxycache/proxycache/runtime/llm"
	"github.com/proxycache/proxycache/runtime/proxy"
)

// A program that calls a model itself looks each request up first, and stores what it had to pay for.
func ExampleCache_LookupResponse() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Panic(err)
	}
	defer os.RemoveAll(dir)

	c, err := cache.Open(ctx, cache.Config{Dir: dir, Keys: []proxy.Secret{cache.GenerateKey()}, Responses: &cache.ResponseConfig{}})
	if err != nil {
		log.Panic(err)
	}
	defer c.Close()

	callModel := func(llm.Request) json.RawMessage {
		fmt.Println("calling the model")
		return json.RawMessage(`{"content":"Oslo","usage":{"input_tokens":14,"output_tokens":2}}`)
	}
	request := llm.Request{Model: "my-model", Messages: []llm.Message{{Role: "user", Content: "What is the capital of Norway?"}}}
	for range 2 {
		entry, _, err := c.LookupResponse(ctx, request)
		if errors.Is(err, cache.ErrNotFound) {
			entry.Response = callModel(request)
			_, err = c.PutResponse(ctx, llm.Input{Request: request, Response: entry.Response})
		}
		if err != nil {
			log.Panic(err)
		}
		fmt.Println(string(entry.Response))
	}
	fmt.Println(c.Stats().Responses.TokensSaved, "tokens saved")
	// Output:
	// calling the model
	// {"content":"Oslo","usage":{"input_tokens":14,"output_tokens":2}}
	// {"content":"Oslo","usage":{"input_tokens":14,"output_tokens":2}}
	// 16 tokens saved
}
