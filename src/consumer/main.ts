// The package's main export. It is bundled apart from the daemon.

export * from "./events.ts"
export * from "./stream.ts"
export * from "./verifier.ts"
