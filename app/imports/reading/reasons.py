"""Why the rules of this package say no, and what they assume."""

from app.errors import ErrorCode, Reason
from app.notices import NoticeReason


class ReadingReason(Reason):
    """Reading a file's columns and cells"""

    NO_KNOWN_HEADER = (
        ErrorCode.UNREADABLE_FILE,
        "No header was recognised. Put a row of headers such as memberNumber, name and email "
        "above the members, or say what the file's headers mean in `columns`.",
    )
    SECOND_LIST = (
        ErrorCode.UNREADABLE_FILE,
        "Row {row} has other headers than those above it, so the file seems to hold two lists. "
        "Put all members beneath one row of headers, remove what is no member, or import each "
        "list as a file of its own.",
    )
    NO_SUCH_COLUMN = (ErrorCode.INVALID, 'The file has no column "{header}".')
    COLUMN_LISTED_TWICE = (ErrorCode.INVALID, '"{header}" is listed twice. Remove one.')
    HEADER_REPEATED = (
        ErrorCode.AMBIGUOUS,
        'The header "{header}" is repeated. Rename or remove one of its columns.',
    )
    COLUMNS_SHARE_FIELD = (
        ErrorCode.AMBIGUOUS,
        'The columns "{first}" and "{second}" would fill the same field. Rename one, or send it '
        "elsewhere in `columns`.",
    )
    HEADER_UNUSABLE = (
        ErrorCode.INVALID,
        "The header of column {column} cannot name a custom field. Write it with 1 to {max} "
        "characters and no control characters, or send the column elsewhere in `columns`.",
    )
    DATE_ORDER_UNKNOWN = (
        ErrorCode.AMBIGUOUS,
        "The date in row {row} could have the day or the month first, and no other date shows "
        "which. Set `dateOrder` to DAY_FIRST or MONTH_FIRST.",
    )
    DATE_ORDERS_MIXED = (
        ErrorCode.AMBIGUOUS,
        "The date in row {dayFirstRow} has the day first, and that in row {monthFirstRow} the "
        "month. Set `dateOrder` to DAY_FIRST or MONTH_FIRST.",
    )

    ROW_IS_NOBODY = (
        ErrorCode.INVALID,
        "This row has no member number, name, email, phone or national id. Remove it; or if it "
        "is a member, add one of them.",
    )
    ROW_TOO_LONG = (
        ErrorCode.INVALID,
        "This row has more cells than there are headers. Move or remove the extra ones, and put "
        "quotes around a cell that has the delimiter in it.",
    )
    ROW_REPEATS_HEADERS = (ErrorCode.INVALID, "This row repeats the headers. Remove it.")
    ROW_OF_HEADERS = (ErrorCode.INVALID, "This row has headers, and is no member. Remove it.")
    ROW_OF_TOTALS = (
        ErrorCode.INVALID,
        "This looks like a row of totals. Remove it; or if it is a member, add an email.",
    )
    ROW_OF_PUNCTUATION = (ErrorCode.INVALID, "This row has only punctuation. Remove it.")
    ROW_HAS_OTHER_DELIMITER = (
        ErrorCode.INVALID,
        "This row seems to have another delimiter than the headers. Put each of its values in its "
        "own column.",
    )

    SPREADSHEET_ERROR = (
        ErrorCode.INVALID,
        "This cell has a spreadsheet error or an uncomputed formula, and no value. Enter the "
        "value, or empty the cell.",
    )
    NOT_A_SINGLE_VALUE = (ErrorCode.INVALID, "Give a single value here, not a list or an object.")
    GROUP_WITHOUT_TITLE = (
        ErrorCode.INVALID,
        "Give each group as its title, or as an object with a title or a name.",
    )
    EXPORT_JSON_DAMAGED = (
        ErrorCode.INVALID,
        "This is not the JSON that the export wrote. Put it back, or empty the cell.",
    )
    CODE_TURNED_INTO_DATE = (
        ErrorCode.INVALID,
        "A spreadsheet has turned this number into a date or a time. Format the column as text, "
        "and enter the number again.",
    )
    CODE_SHORTENED = (
        ErrorCode.INVALID,
        "A spreadsheet has shortened this number, and its last digits are lost. Format the column "
        "as text, and enter the number again.",
    )
    NOT_A_TYPE = (ErrorCode.INVALID, "Write the type as CONTACT, ORGANIZATION or VENUE.")
    NOT_YES_OR_NO = (ErrorCode.INVALID, "Write yes or no.")
    NOT_A_DATE = (ErrorCode.INVALID, "Write the whole date as year, month and day: 1980-11-23.")
    NOT_IN_CALENDAR = (ErrorCode.INVALID, "There is no such day in the calendar. Check the date.")
    DATE_AGAINST_ORDER = (
        ErrorCode.INVALID,
        "This date does not fit the order {order}. Write it as year, month and day.",
    )
    DATE_IS_A_NUMBER = (
        ErrorCode.INVALID,
        "This is a number. Format the column as dates, and save the file again.",
    )
    YEAR_TURNED_INTO_DATE = (
        ErrorCode.INVALID,
        "This looks like a year or an age that a spreadsheet has turned into a date. Enter the "
        "whole date; or if it is right, enter it as text.",
    )
    NOT_A_NUMBER = (ErrorCode.INVALID, "Write a number, such as 1 or 2.35.")
    NUMBER_NEGATIVE = (ErrorCode.INVALID, "Write a number that is 0 or more.")
    SEPARATOR_AMBIGUOUS = (
        ErrorCode.AMBIGUOUS,
        "The separator in this number could mark thousands or decimals. Leave it out of a whole "
        "number, or add a zero to the end of a fraction.",
    )
    CELL_STILL_DOUBTED = (
        ErrorCode.INVALID,
        "An error report has marked this cell with (?). Correct the value, and remove the mark.",
    )


class ReadingNotice(NoticeReason):
    """Notices about a file's columns and cells"""

    HEADER_IN_TWO_ROWS = "Rows {first} and {second} were read as one row of headers."
    COLUMN_WITHOUT_HEADER = 'A column without a header is the custom field "{header}".'
    NO_NAME_COLUMN = "No column was read as a name. If one has names, say which in `columns`."
    FIELD_ASSUMED = '"{header}" was taken to be {field}. If it is not, set `columns`.'
    FIELD_TAKEN = (
        '"{other}" was read as {field}, so "{header}" is a custom field. '
        "To change that, set `columns`."
    )
    SECOND_CONTACT = (
        '"{other}" was read as {field}, so "{header}" is a custom field. It also gives the '
        "{field} of those who have no other. To change that, set `columns`."
    )
    CELLS_CONTRADICT_HEADER = (
        'The cells under "{header}" do not look like {field}, so it is a custom field. '
        "To change that, set `columns`."
    )
    NUMBERS_REPEAT = (
        'Most values under "{header}" are shared by several people, so it is a custom field. '
        "If it is the member number, set `columns`."
    )
    COUNTS_FORM_ANSWERS = (
        '"{header}" seems to count the answers to a form, so it is a custom field. '
        "If it is the member number, set `columns`."
    )
    BODY_WEIGHT = (
        '"{header}" stands beside "{other}", so it is a custom field. '
        "If it is the weight of a vote, set `columns`."
    )
    WHOLE_RECORD_OFF = (
        'Addresses, further emails and phones, links, groups and status, as under "{header}", are '
        "custom fields. To read them for what they are, set `wholeRecord`."
    )

    ROWS_LIKE_TITLES = (
        "Rows that look like titles or notes were read as members: {count:,}, starting with row "
        "{row}. If they are none, remove them."
    )
    ROWS_WITH_ONLY_A_NUMBER = (
        "Rows with a member number but no name, email, phone or national id were read as "
        "members: {count:,}, starting with row {row}. If they are none, remove them."
    )
    ROWS_WITH_AN_EXTRA_CELL = (
        "Rows have more cells than the others, and end in an empty one: {count:,}, starting with "
        "row {row}. If a cell there has the delimiter in it, the values after it are in the wrong "
        "columns: put quotes around it."
    )
    BLANK_MEANS_NO = 'The cells under "{header}" are ticks, so a blank, as in row {row}, means no.'
    DATE_ORDER_FROM_FEW = (
        'The dates under "{header}" were read as {order} because of the one in row {row}; most '
        "could be read either way. If that one is a slip, correct it or set `dateOrder`."
    )
    DATE_ORDER_FROM_OTHER_COLUMN = (
        'The dates under "{header}" were read as {order}, like those under "{other}". '
        "If that is wrong, set `dateOrder`."
    )
    YEAR_FIRST_ASSUMED = (
        'Short dates under "{header}", as in row {row}, were read with the year first, as is usual '
        "in the organization's country. If that is wrong, set `dateOrder`."
    )
    DECIMAL_POINT_ASSUMED = (
        'The point in numbers under "{header}", as in row {row}, was read as a decimal point, not '
        "as a mark of thousands."
    )

    DATES_IN_UTC = (
        'Times under "{header}" look like midnights shifted into UTC: {count:,}, starting with row '
        "{row}. The day was taken as written, and may be one too early."
    )
    DATES_OF_ZEROS = (
        'Dates of zeros under "{header}" were read as blank: {count:,}, starting with row {row}.'
    )
    PHONES_GIVEN_PLUS = (
        'Numbers under "{header}" were read as foreign ones that have lost their +: {count:,}, '
        "starting with row {row}. Check them."
    )
    PHONES_WITH_TWO_READINGS = (
        'Numbers under "{header}" are valid both with a + before them and without: {count:,}, '
        "starting with row {row}. The likelier reading was taken. Write them with their prefix."
    )
    REST_SET_ASIDE = (
        'Cells under "{header}" have more than their value: {count:,}, starting with row {row}. '
        'The rest is in the custom field "{key}".'
    )
    VALUES_SET_ASIDE = (
        'Cells under "{header}" have no value that can be used: {count:,}, starting with row '
        '{row}. They are in the custom field "{key}".'
    )
    PARTIAL_DATES_SET_ASIDE = (
        'Dates under "{header}" lack their year or their day: {count:,}, starting with row {row}. '
        'They are in the custom field "{key}".'
    )
    STAND_IN_DATES_SET_ASIDE = (
        'Dates under "{header}" have a year that stands for none, such as 1604: {count:,}, '
        'starting with row {row}. They are in the custom field "{key}".'
    )
    LOCAL_PHONES_SET_ASIDE = (
        'Numbers under "{header}" lack their area code: {count:,}, starting with row {row}. They '
        'are in the custom field "{key}".'
    )
