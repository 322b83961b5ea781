// A URL with a password can be given to any flag by mistake, and a refusal repeats what it was given.

const MASK = '***';
/** Digits and a slash after the colon are a port and a path. */
const AFTER_USER = /(:\/\/[^\s:/]*:)(?!\d+\/)\S*@/g;
const AS_PARAMETER = /([?&;](?:ssl)?password=)[^\s&"']*/gi;
const WHOLE_PASSWORD = /:\/\/([^\s:/]*):([^]+)@/;

/** The users and passwords in the URLs of the command line. */
const given: { readonly user: string; readonly password: string }[] = [];

/** Learns the passwords in some arguments, so that they are also known in a message that has only a part of their URL. */
export function notePasswords(args: readonly string[]): void {
  for (const word of args) {
    const [, user, password] = WHOLE_PASSWORD.exec(word) ?? [];
    if (password === undefined) continue;
    // A flag that takes a list splits its value at commas, and a message lists the parts.
    given.push({ user, password: password.replaceAll(',', ', ') }, { user, password });
  }
}

/** Masks as much of a password as follows each `lead`. */
function maskAfter(text: string, lead: string, password: string): string {
  const [before, ...rest] = text.split(lead);
  const masked = rest.map((part) => {
    let shown = 0;
    while (shown < password.length && part[shown] === password[shown]) shown++;
    return shown > 0 ? MASK + part.slice(shown) : part;
  });
  return [before, ...masked].join(lead);
}

/** Text with `***` for the password of each URL, even if the URL was cut short or taken for a path. */
export function withoutPasswords(text: string): string {
  let safe = text;
  for (const { password } of given) safe = safe.replaceAll(`:${password}@`, `:${MASK}@`);
  for (const { user, password } of given) safe = maskAfter(safe, `/${user}:`, password);
  return safe.replace(AFTER_USER, `$1${MASK}@`).replace(AS_PARAMETER, `$1${MASK}`);
}
