import { Transform } from 'class-transformer';
import { IsEmail, IsString, Length, Matches, MaxLength, NotContains } from 'class-validator';

/** Browsers send each line break as two characters, but count it as one. */
const Tidy = Transform(({ value }) => (typeof value === 'string' ? value.replaceAll('\r\n', '\n').trim() : value));

// libsql ends a text at its first NUL.
const Storable = NotContains('\0', { message: 'Leave out the NUL character.' });

const GoodPassword = Length(10, 200, { message: 'Choose a password of 10 to 200 characters.' });

export class NoteForm {
  @Tidy
  @Storable
  @Length(1, 80, { message: 'Give the note a title, of up to 80 characters.' })
  title!: string;

  @Tidy
  @Storable
  @MaxLength(5000, { message: 'Keep the text to 5,000 characters.' })
  text: string = '';
}

export class EmailForm {
  @Tidy
  @IsEmail({}, { message: 'Enter an email address, such as ada@example.org.' })
  email!: string;
}

export class SignInForm extends EmailForm {
  @IsString({ message: 'Enter your password.' })
  password!: string;
}

export class NewPasswordForm {
  @GoodPassword
  password!: string;
}

export class SignUpForm {
  @Tidy
  @Matches(/^[\p{L}\p{N}_.-]{2,30}$/u, { message: 'Choose 2 to 30 letters, digits, dots or dashes.' })
  username!: string;

  @Tidy
  @IsEmail({}, { message: 'Enter an email address, such as ada@example.org.' })
  email!: string;

  @GoodPassword
  password!: string;
}
