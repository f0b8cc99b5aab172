package child

import (
	"testing"

	. "github.com/onsi/gomega"
)

func TestTokenSecretIsAServiceBinding(t *testing.T) {
	g := NewWithT(t)

	plain := TokenSecret(cacheWith(t, "{}"), Client, []byte("t"), nil)
	g.Expect(plain.Name).To(Equal("demo-client"))
	g.Expect(plain.Data).To(Equal(map[string][]byte{"type": []byte("proxycache"), "uri": []byte("http://demo.team.svc:8080"), "token": []byte("t")}))

	secured := TokenSecret(cacheWith(t, "{tls: {secretName: tls}}"), Admin, []byte("t"), []byte("issuer"))
	g.Expect(secured.Data).To(HaveKeyWithValue("ca.crt", []byte("issuer")))
}
