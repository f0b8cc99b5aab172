// Package controllers reconciles ProxyCache resources.
package controllers

//go:generate go run ./internal/derive
