// Within this repository, a warning or error code that packages/core/src/codes.ts does not list fails to compile.
import '../packages/core/src/codes';

declare module '../packages/core/src/codes' {
  interface CodeRules {
    closed: true;
  }
}
