Attribute VB_Name = "ZcrRibbon"
' The ribbon's callbacks. Python does the work and writes the result to a temporary workbook;
' this code hands over the book's sheets, shows progress, and brings the result in as new sheets.
Option Explicit
Option Private Module

Private mBusy As Boolean

' A button's tag names its action in zcr_xl.ribbon.actions.
Public Sub ZcrOnAction(control As IRibbonControl)
    RunAction control.Tag, ""
End Sub

Public Sub ZcrOnExplain(control As IRibbonControl)
    Dim earlier As Variant
    earlier = Application.GetOpenFilename("Books (*.xlsx;*.xlsm),*.xlsx;*.xlsm", 1, _
        "P&L explain: choose the earlier book")
    If VarType(earlier) = vbString Then RunAction control.Tag, earlier
End Sub

Public Sub ZcrOnRecalculate(control As IRibbonControl)
    If ActiveWorkbook Is Nothing Then Exit Sub
    RefreshBook ActiveWorkbook
    Application.Calculate
End Sub

Public Sub ZcrOnWhy(control As IRibbonControl)
    Dim message As String
    If Not ActiveCell Is Nothing Then message = MessageFor(ActiveCell)
    If message = "" Then message = "Select a cell that shows an error, then press this button."
    MsgBox message, vbInformation, "ZCR"
End Sub

' "zcr-xl selftest" runs this too. Esc is left disarmed: Excel arms it again when it is idle.
Public Sub RunAction(ByVal action As String, ByVal otherBook As String)
    Dim book As Workbook, bookName As String, problem As String
    If mBusy Then Exit Sub
    mBusy = True
    On Error GoTo failed
    Application.EnableCancelKey = xlErrorHandler
    Application.StatusBar = "ZCR: starting"
    Set book = ActiveWorkbook
    If Not book Is Nothing Then bookName = book.Name
    Ask "begin", Array(action, bookName, otherBook)
    If Not book Is Nothing Then SendSheets book
    WaitForPython
    Application.EnableCancelKey = xlDisabled
    BringIn Ask("result", Array()), book
    GoTo finish
failed:
    Application.EnableCancelKey = xlDisabled   ' first, for Esc may still be held
    If Err.Number <> USER_PRESSED_ESC Then problem = Explained(Err.Number, Err.Description)
    Resume finish
finish:
    On Error Resume Next   ' Python may be what failed
    Ask "finish", Array()
    Application.StatusBar = False
    mBusy = False
    If problem <> "" Then Tell problem
End Sub

Private Sub SendSheets(ByVal book As Workbook)
    Dim sheet As Worksheet, taker As String
    For Each sheet In book.Worksheets
        taker = Ask("taker", Array(sheet.Name))
        If taker <> "" Then Ask taker, Array(Parcel(Trimmed(sheet.UsedRange)))
    Next sheet
End Sub

' Each call returns within a moment, so Excel stays alive and sees Esc.
Private Sub WaitForPython()
    Dim status As String
    Ask "start", Array()
    Do
        status = Ask("status", Array())
        If status = "" Then Exit Do
        Application.StatusBar = status
        DoEvents
        Application.EnableCancelKey = xlErrorHandler   ' a formula may have run, and disarmed it
    Loop
End Sub

' The reply is a path, and whether its sheets belong in the book. Only new sheets are ever made:
' where a name is taken, Excel numbers the copy. A book that cannot take them leaves them apart.
Private Sub BringIn(ByVal reply As Variant, ByVal book As Workbook)
    Dim result As Workbook, sheet As Worksheet
    Set result = Workbooks.Add(reply(0))
    If Not reply(1) Then
        RefreshIfLinked result
    ElseIf Not (book.ProtectStructure Or book.Excel8CompatibilityMode) Then
        For Each sheet In result.Worksheets
            sheet.Copy After:=book.Sheets(book.Sheets.Count)
        Next sheet
        result.Close SaveChanges:=False
        book.Activate
    End If
End Sub

Private Function Ask(ByVal procedure As String, ByVal arguments As Variant) As Variant
    If Not mBusy Then Err.Raise ZCR_REFUSED, "ZCR", "Only the ZCR tab can start an action."
    Ask = UnlessRefused(XLPy.CallUDF("zcr_xl.excel.ribbon", procedure, arguments))
End Function
