import { createHmac } from "node:crypto"

export const SECRET = `whsec_${Buffer.from("thirty-two bytes for the webhook").toString("base64")}`

/** Signs as the Standard Webhooks text says, without the library that the verifier uses. */
export const signed = (event, { secret = SECRET, at = Date.now() } = {}) => {
  const [body, seconds] = [JSON.stringify(event), `${Math.floor(at / 1_000)}`]
  const key = Buffer.from(secret.replace("whsec_", ""), "base64")
  const signature = createHmac("sha256", key).update(`${event.id}.${seconds}.${body}`).digest("base64")
  return {
    body,
    headers: { "webhook-id": event.id, "webhook-timestamp": seconds, "webhook-signature": `v1,${signature}` }
  }
}
