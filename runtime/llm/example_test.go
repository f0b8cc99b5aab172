package llm_test

import (
	"fmt"
	"log"

	"github.com/proxycache/proxycache/runtime/llm"
)

// Space around a text and the order of the tools do not change a key. The model does.
func ExampleRequest_Key() {
	key := func(model, question string, tools ...llm.Tool) string {
		key, err := llm.Request{Model: model, Messages: []llm.Message{{Role: "user", Content: question}}, Tools: tools}.Key()
		if err != nil {
			log.Panic(err)
		}
		return key
	}
	atlas, search := llm.Tool{Name: "atlas"}, llm.Tool{Name: "search"}

	first := key("small", "The capital of Norway?", atlas, search)
	fmt.Println(first == key("small", "  The capital of Norway?\n", search, atlas))
	fmt.Println(first == key("large", "The capital of Norway?", atlas, search))
	// Output:
	// true
	// false
}
