package llm

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"testing"

	. "github.com/onsi/gomega"
)

// Keys are stored, so these texts can never change.
func TestKeyIsTheSumOfTheNormalForm(t *testing.T) {
	for text, request := range map[string]Request{
		`{"system_prompt":"","messages":null,"tools":[],"temperature":0}`:                {Messages: []Message{}},
		`{"system_prompt":"","messages":null,"tools":[],"temperature":1e-7,"model":"m"}`: {Temperature: 1e-7, Model: "m"},
		`{"system_prompt":"a \u003c é","messages":[{"role":"tool","content":"b","tool_id":"t"},{"role":"user","content":""}],"tools":[],"temperature":0.7}`: {
			SystemPrompt: " a < é\n", Messages: []Message{{"tool", "\tb ", "t"}, {Role: "user"}}, Temperature: 0.7,
		},
		`{"system_prompt":"","messages":null,"tools":[{"name":"a","description":"d","parameters":{"m":1,"n":9007199254740993,"o":{"p":"\u0026","q":[]}}},` +
			`{"name":"b","description":"","parameters":null},{"name":"c","description":"","parameters":{}}],"temperature":0}`: {
			Tools: []Tool{
				{Name: "c", Parameters: json.RawMessage(`{ }`)},
				{Name: "b", Parameters: json.RawMessage(`null`)},
				{Name: " a", Description: "d ", Parameters: json.RawMessage(`{"o": {"q": [], "p": "&"}, "n": 9007199254740993, "m": 1.0}`)},
			},
		},
	} {
		NewWithT(t).Expect(request.Key()).To(Equal(fmt.Sprintf("%x", sha256.Sum256([]byte(text)))), text)
	}
}

func TestBadRequestsHaveNoKey(t *testing.T) {
	for field, request := range map[string]Request{
		"request.temperature":         {Temperature: math.NaN()},
		"request.messages[1]":         {Messages: []Message{{}, {Content: "\xff"}}},
		"request.tools[0].parameters": {Tools: []Tool{{Parameters: json.RawMessage(`[]`)}}},
		"request.tools[1].parameters": {Tools: []Tool{{}, {Parameters: json.RawMessage(`{`)}}},
	} {
		NewWithT(t).Expect(request.Key()).Error().To(HaveField("Field", field))
	}
}
