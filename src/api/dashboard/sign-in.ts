import { HttpServerRequest } from "@effect/platform/HttpServerRequest"
import * as HttpServerResponse from "@effect/platform/HttpServerResponse"
import { Effect } from "effect"
import { dropReadPass, grantReadPass, isSameSecret } from "../http/read-pass.ts"
import { placeOf } from "./frame.ts"
import { respond, signInPage } from "./refusals.ts"

/** Behind a proxy with TLS, only the browser knows that it has it. */
const isSecure = ({ headers }: HttpServerRequest): boolean => headers.origin?.startsWith("https:") ?? false

/** The place is relative to the dashboard's root, so it cannot lead to another site. */
const goTo = (url: string, cookie: string): HttpServerResponse.HttpServerResponse =>
  HttpServerResponse.redirect(placeOf(/^[!-~]{1,2000}$/.test(url) ? url : "/"), {
    status: 303,
    headers: { "set-cookie": cookie }
  })

export const signIn = (token: string) =>
  Effect.gen(function* () {
    const request = yield* HttpServerRequest
    const form = new URLSearchParams(yield* request.text)
    const next = form.get("next") ?? "/"
    return isSameSecret(form.get("token")?.trim() ?? "", token)
      ? goTo(next, grantReadPass(token, isSecure(request)))
      : respond(signInPage(request.url, next, true))
  })

export const signOut = (token: string) =>
  Effect.map(HttpServerRequest, (request) => goTo("/", dropReadPass(token, isSecure(request))))
