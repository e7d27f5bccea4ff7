import { validateHeaderValue } from "node:http";
import { conceal } from "../../../infra/telemetry/secrets.ts";
import type { HttpAccess } from "../../../proto/model/drivers/http.ts";
import { placeholder, type Template } from "../../../proto/model/drivers/template.ts";
import type { DriverContext } from "../driver.ts";
import { filledJson, filledText, type Scope } from "../json/template.ts";
import type { HttpRequest } from "./exchange.ts";

/** An address with its values put in. Only the path and the query can change, and only by whole, encoded values. */
export function addressOf(template: string, scope: Scope): { url: URL; path: string } {
  // Parsing would escape the braces, so marks stand for them meanwhile.
  const names: string[] = [];
  const url = new URL(template.replace(placeholder, (name) => `millwright-name-${names.push(name) - 1}-`));
  const path = (url.pathname + url.search).replace(/millwright-name-(\d+)-/g, (_mark, index: string) =>
    filledText(names[Number(index)] ?? "", scope, encodeURIComponent),
  );
  // No escaping helps, since many servers read %2E%2E as a step upward too.
  if (/^[^?]*\/\.\.?([/?]|$)/.test(path)) throw new Error('a value of "." or ".." would lead to another path.');
  return { url, path };
}

/** Only the host: a secret may be anywhere else in an address. */
export function deviceAt(address: string): string {
  return `The device at ${new URL(address).host}`;
}

type Addressed = Pick<HttpRequest, "url" | "path" | "headers" | "body">;

/** Fills the templates of one device's requests. It reads the secrets at once, so that a missing one stops the start. */
export class Requests {
  private readonly headers: [name: string, template: string][] = [];
  private readonly secretHeaders: Record<string, string> = {};
  private readonly secrets: Record<string, string> = {};
  private readonly resource: string;

  constructor({ headers = {}, auth, secrets = {} }: HttpAccess, context: DriverContext) {
    const { secretHeaders } = this;
    this.resource = context.resource;
    for (const [name, where] of Object.entries(secrets)) this.secrets[`secrets.${name}`] = context.reveal(where);
    for (const [name, value] of Object.entries(headers)) {
      if (typeof value === "string") this.headers.push([name.toLowerCase(), value]);
      else secretHeaders[name.toLowerCase()] = context.reveal(value);
    }
    if (auth !== undefined && "bearer" in auth) secretHeaders.authorization = `Bearer ${context.reveal(auth.bearer)}`;
    else if (auth !== undefined) secretHeaders.authorization = basic(auth.user, context.reveal(auth.password));
    for (const [name, value] of [...this.headers, ...Object.entries(secretHeaders)]) validateHeaderValue(name, value);
  }

  /** `usualBody` is sent as it is, where there is no template. */
  to(url: string, values: Scope, body?: Template, usualBody?: object): Addressed {
    // A parameter of that name goes first.
    const own = Object.hasOwn(values.parameters, "resource") ? {} : { resource: this.resource };
    const scope = { ...own, ...values, ...this.secrets };
    // Secrets and the callback's address are the plant's own. Any other value may be a user's text.
    const inHeader = (text: string, name: string): string =>
      Object.hasOwn(this.secrets, name) || (name === "callback" && text === values.callback)
        ? text
        : encodeURIComponent(text);
    const headers = this.headers.map(([name, value]) => [name, filledText(value, scope, inHeader)]);
    return {
      ...addressOf(url, scope),
      headers: { ...Object.fromEntries(headers), ...this.secretHeaders },
      body: body === undefined ? usualBody : filledJson(body, scope),
    };
  }
}

function basic(user: string, password: string): string {
  conceal(`${user}:${password}`);
  return `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`;
}
